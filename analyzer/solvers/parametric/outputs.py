"""The outputs that a claim may name, in symbols. `CHAIN` is both firms' profit, and `BEST` the integrated chain's."""

from analyzer.algebra.expr import symbol

W, Q, SUPPLIER, RETAILER, CHAIN, BEST, SERVICE = (
    symbol(f"_{name}") for name in ("w", "q", "supplier", "retailer", "chain", "best", "service")
)
OUTPUTS = {
    "w": W,
    "q": Q,
    "supplier_profit": SUPPLIER,
    "retailer_profit": RETAILER,
    "price_of_anarchy": BEST / CHAIN,
    "efficiency": CHAIN / BEST,
    "supplier_share": SUPPLIER / CHAIN,
    "service_level": SERVICE,
}
