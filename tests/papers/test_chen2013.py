import epistab

MODEL = epistab.load("chen2013")


def test_every_claim_stands_and_only_the_theorem_reaches_the_example():
    claims = epistab.check(MODEL, samples=16).to_dict()["claims"]
    assert {claim["verdict"] for claim in claims} == {"not_refuted"}
    found = {claim["name"]: (claim["applies_here"], claim["holds_here"]) for claim in claims}
    assert found["Theorem 2 (ii)"] == (True, True)
    assert found["Lu 2009"] == found["Tornatore 2005"] == (False, True)


def test_the_earlier_condition_is_not_necessary():
    claim = "beta < lambda + mu - sigma1^2/2 iff almost_surely_stable(disease_free)"
    model = epistab.parse(f'{MODEL.text}\nclaim "sharp" in transmission_noise: {claim}')
    assert list(epistab.check(model, claims=["sharp"], samples=16).refuted) == ["sharp"]
