"""Training in float: recipes as scikit-learn pipelines, and their lowering to a `Decoder`."""

from neurofix.host.training.lowering import lower
from neurofix.host.training.recipes import RECIPES, load_recipe, recipe
from neurofix.host.training.settings import CLASSIFIERS
from neurofix.host.training.tuning import Tuning, tune

__all__ = ["CLASSIFIERS", "RECIPES", "Tuning", "load_recipe", "lower", "recipe", "tune"]
