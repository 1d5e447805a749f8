from cofield.notation import numeral


def test_numerals_are_short_and_plain():
    values = 0.1 + 0.2, 1234567.8, 2.5e-7, -0.0, 2.0, -1 / 3, 3e20
    expected = "0.3 1234570 2.5e-07 0 2 -0.333333 3e+20"
    assert " ".join(map(numeral, values)) == expected
    assert numeral(5_734_123.456, digits=9) == "5734123.46"
