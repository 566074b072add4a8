//! From words to SigLIP's features.

use std::iter::zip;
use std::path::Path;

use tokenizers::Tokenizer;

use crate::networks::siglip::{TEXT_TOKENS, embed_texts};
use crate::weights::Weights;
use crate::{Error, Features, Pretrained, Result, Zoo, hub};

/// The name of the tokenizer's file in a folder of the user's, beside SigLIP's weights.
const TOKENIZER: &str = "siglip-tokenizer.json";
/// The token that ends a text, and pads it.
const END: usize = 1;

/// The features of each of `texts`, to compare with those of [`Pretrained::Siglip`] by their cosine.
///
/// The weights and `siglip-tokenizer.json` are taken from `folder`, or else downloaded once. Case
/// and punctuation do not count, nor anything past about 50 words.
pub fn text_features(texts: &[String], folder: Option<&Path>, zoo: &Zoo) -> Result<Features> {
    let (network, loader) = (Pretrained::Siglip, zoo.loader());
    let path = match folder {
        Some(folder) => folder.join(TOKENIZER),
        None => hub::siglip_tokenizer(loader.storage()).map_err(Error::missing(network))?,
    };
    let refuse = |error: tokenizers::Error| Error::Tokenizer {
        path: path.clone(),
        problem: error.to_string(),
    };
    let tokenizer = Tokenizer::from_file(&path).map_err(refuse)?;
    let tokens = texts.iter().map(|text| tokens(&tokenizer, text).map_err(refuse));
    let tokens = tokens.collect::<Result<Vec<_>>>()?;

    let file = folder.map(|folder| network.file_in(folder));
    embed_texts(&mut Weights::load(network, file.as_deref(), loader, zoo.device())?, &tokens)
}

fn tokens(tokenizer: &Tokenizer, text: &str) -> tokenizers::Result<[usize; TEXT_TOKENS]> {
    // As in `transformers`, whose own cleaning goes further than the file's.
    let encoding =
        tokenizer.encode(text.replace(|it: char| it.is_ascii_punctuation(), ""), false)?;
    let mut tokens = [END; TEXT_TOKENS];
    zip(&mut tokens[..TEXT_TOKENS - 1], encoding.get_ids()).for_each(|(to, &id)| *to = id as usize);
    Ok(tokens)
}
