"""SigLIP as `transformers` runs it, and a tiny seeded copy with a tokenizer of its own."""

import json
import string
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from safetensors.torch import load_file, save_file
from tokenizers import Tokenizer, models, normalizers, pre_tokenizers, processors
from transformers import PreTrainedTokenizerFast, SiglipConfig, SiglipImageProcessorPil, SiglipModel

from scripts.reference.metrics import cook, recipes, write_recipes

REPOSITORY = "google/siglip-base-patch16-224"
TOKENS = 64


def seeded_tokenizer(file: Path) -> Any:
    pieces = ["▁", *string.ascii_lowercase, "▁a", "▁photo", "▁of", "shirt", "▁t"]
    vocabulary = [(it, 0.0) for it in ("<pad>", "</s>", "<unk>")]
    vocabulary += [(piece, -3.0 - place / 64) for place, piece in enumerate(pieces)]
    tokenizer = Tokenizer(models.Unigram(vocabulary, unk_id=2))
    tokenizer.add_special_tokens(["<pad>", "</s>", "<unk>"])
    removals = [normalizers.Replace(mark, "") for mark in ".,-!"]
    tokenizer.normalizer = normalizers.Sequence([normalizers.Lowercase(), *removals])
    tokenizer.pre_tokenizer = pre_tokenizers.Metaspace()
    ending = [("</s>", 1)]
    tokenizer.post_processor = processors.TemplateProcessing("$A </s>", special_tokens=ending)
    file.write_text(json.dumps(json.loads(tokenizer.to_str())) + "\n")
    return PreTrainedTokenizerFast(tokenizer_object=tokenizer, pad_token="</s>")


def seeded_siglip(recipe_file: Path, vocabulary: int) -> Any:
    sizes = {"hidden_size": 64, "intermediate_size": 256, "num_attention_heads": 1}
    text = {"vocab_size": vocabulary, "num_hidden_layers": 2, **sizes}
    config = SiglipConfig(text_config=text, vision_config={"num_hidden_layers": 1, **sizes})
    with tempfile.TemporaryDirectory() as folder:
        SiglipModel(config).save_pretrained(folder)
        book = recipes(load_file(f"{folder}/model.safetensors"))
        write_recipes(recipe_file, book)
        save_file(cook(book), f"{folder}/model.safetensors", {"format": "pt"})
        return SiglipModel.from_pretrained(folder)


def image_features(model: Any, pictures: list[Image.Image]) -> NDArray[np.float32]:
    colour = [picture.convert("RGB") for picture in pictures]
    pixels = SiglipImageProcessorPil()(colour, return_tensors="pt").pixel_values
    return model.vision_model(pixel_values=pixels).pooler_output.numpy()


def text_features(model: Any, tokenizer: Any, texts: list[str]) -> NDArray[np.float32]:
    padding = {"padding": "max_length", "max_length": TOKENS, "truncation": True}
    tokens = tokenizer(texts, **padding, return_tensors="pt").input_ids
    return model.text_model(input_ids=tokens).pooler_output.numpy()
