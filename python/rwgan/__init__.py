"""Train GANs on dirty image data and learn only the clean part.

found = rwgan.screen("photos", about="a t-shirt")
model = rwgan.train("photos", out="run", settings={"train.steps": 8000})
model.sample(16, seed=1)
rwgan.judge(model)
"""

from ._jobs import distance, judge, load, screen, train
from ._native import VERSION
from ._results import Error, Images, Judgement, Model, Screening, UsageError

__version__ = VERSION
__all__ = [
    "Error",
    "Images",
    "Judgement",
    "Model",
    "Screening",
    "UsageError",
    "distance",
    "judge",
    "load",
    "screen",
    "train",
]
