import math
import random

import flint
import pytest

from epistab._proofs.exact.factoring import factorised, used_places

CONTEXT = flint.fmpq_mpoly_ctx.get(("y", 40), "lex")


@pytest.mark.parametrize("seed", range(10))
def test_the_factors_are_those_found_among_all_the_indeterminates(seed):
    draws = random.Random(seed)
    names = draws.sample(CONTEXT.gens(), 5)
    sums = [sum(draws.randint(1, 3) * x for x in draws.sample(names, 2)) - k for k in range(3)]
    product = math.prod(x ** draws.randint(1, 2) for x in (names[0], *sums)) / -7
    assert factorised(product) == product.factor()


def test_a_number_holds_no_indeterminate():
    assert used_places(CONTEXT.constant(0)) == used_places(CONTEXT.constant(3)) == []
    assert used_places(CONTEXT.gen(31) ** 2 - CONTEXT.gen(4)) == [4, 31]
