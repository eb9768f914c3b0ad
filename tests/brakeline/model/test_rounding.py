from brakeline.model.rounding import for_printing


def test_a_printed_half_goes_away_from_zero_although_its_float_lies_below():
    row = for_printing({"error": -0.365, "share": 47.25, "cars": 3, "speed": 12.5})
    assert "{error:+.2f} {share:.1f} {cars:,} {speed:g}".format_map(row) == "-0.37 47.3 3 12.5"
