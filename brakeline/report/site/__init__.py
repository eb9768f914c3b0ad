"""The dashboards: one page in the browser, fed by data files made from the published tables."""
