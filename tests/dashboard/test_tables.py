import numpy as np
import pandas as pd

from prosperity.dashboard.parts import tables


def test_a_column_has_room_for_its_longest_value_among_thousands():
    cells = pd.Series([*np.linspace(0, 1, 5_001), 1.23456789012e-6, 1.23456789012e-7, 2e-6, None])
    widths = [tables._column("u", each)["width"] for each in (cells, pd.Series([1.23456789012e-6]))]
    assert widths == [len("0.00000123456789012") * 7 + 22] * 2
