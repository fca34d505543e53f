import pytest

from airflow_schedopt.report.gantt.labels import fitted


@pytest.mark.parametrize(
    ("name", "width", "height", "lines"),
    [
        ("extract_orders", 100, 36, ("extract_orders",)),
        ("extract_orders", 50, 36, ("extract", "orders")),
        ("extract_customers", 40, 36, ("extract", "custo…")),
        ("model.shop.orders", 60, 18, ("…orders",)),
        ("partition_load_0412", 70, 18, ("partit…_0412",)),
        ("extract_orders", 20, 36, ()),
        ("a", 100, 3, ()),
    ],
)
def test_a_name_is_wrapped_then_shortened_then_left_out(name, width, height, lines):
    assert fitted(name, width, height) == lines
