import gc
import signal

# SymPy's caches hold millions of objects, and each full collection walks them all.
gc.set_threshold(50_000, 20, 20)

# A shell starts background jobs with Ctrl-C ignored, and the tests of Ctrl-C would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)
