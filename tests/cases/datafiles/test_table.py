import numpy as np
import pytest

from catwave.cases.datafiles.table import read_table


def test_several_columns_with_units_and_gaps(tmp_path):
    path = tmp_path / "runs.csv"
    path.write_text(
        "Kinetics, week 3\nrun;Temp °C;R (mm);flux.A;sigma.flux.A;outlet.y_s\nA1;227;0,5;-5,1e-4;1e-5;1\n"
        "A2;257;1,5;;;2\nA3;287;4;-9999;2e-5;3\n",
        encoding="utf-8",
    )
    table = read_table(path, ["Temp", "R"])
    expected = {
        "Temp": ([227, 257, 287], "°C"),
        "R": ([0.5, 1.5, 4], "mm"),
        "flux.A": ([-5.1e-4, np.nan, np.nan], ""),
        "sigma.flux.A": ([1e-5, np.nan, 2e-5], ""),
        "outlet.y_s": ([1, 2, 3], ""),
    }
    decimal = table.decimal_mark([table.find(name) for name in expected])
    for name, (values, unit) in expected.items():
        column = table.readings(table.find(name), decimal)
        assert (column.values, column.unit) == (pytest.approx(values, nan_ok=True), unit)
    assert table.lines == [3, 4, 5]
