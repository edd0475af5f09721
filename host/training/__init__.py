"""The scikit-learn estimators and the recipes made of them."""
