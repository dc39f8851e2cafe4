from types import SimpleNamespace

from convexity_detector.verdict.wording import Words


def test_a_suspect_without_a_gap_or_an_error_asks_for_as_much_as_one_lost_in_noise():
    words = Words("objective", concave=False, budget=1000)
    advice = [
        words.unsettled(SimpleNamespace(gap=0.0, standard_error=error)).partition("cleared")[2]
        for error in (0.0, 1.0)
    ]
    assert advice[0] == advice[1]
    assert "16" in advice[0]
