"""The one-shot CNN: a small network for each lead's picture of superimposed beats."""

BLOCKS = {"one-shot-cnn": "cardiomotif_train.one_shot.block:OneShotCnn"}
