//! The exact size, in bits, that each coder gives one sequence.

use aifvz::{Codebook, message::Writer};
use constriction::Pos;
use constriction::stream::model::ContiguousCategoricalEntropyModel;
use constriction::stream::{Encode, queue::RangeEncoder, stack::AnsCoder};
use constriction::symbol::{EncoderCodebook, huffman::EncoderHuffmanTree};

/// Probabilities for the stream coders. With a 32-bit state they use 8-bit words, which waste the
/// least at the end of a short sequence, and so have 8 bits of precision.
pub struct Model(ContiguousCategoricalEntropyModel<u8, Vec<u8>, 8>);

impl Model {
    pub fn new(probabilities: &[f64]) -> Self {
        let model = ContiguousCategoricalEntropyModel::from_floating_point_probabilities_perfect;
        Self(model(probabilities).expect("the probabilities are positive"))
    }

    /// The words that the range coder has written, and the fewest further bits that pin its
    /// interval whatever follows them: the promise that a termination codeword makes.
    pub fn range(&self, symbols: &[u8]) -> u64 {
        let mut encoder = RangeEncoder::<u8, u32>::new();
        encoder.encode_iid_symbols(indices(symbols), &self.0).expect("the model has every symbol");
        let (words, state) = encoder.pos();
        let lower = u64::from(state.lower());
        let upper = lower + u64::from(state.range().get());
        let fits = |width: u64| lower.next_multiple_of(width) + width <= upper;
        8 * words as u64 + (0..32).find(|bits| fits(1 << (32 - bits))).unwrap_or(32)
    }

    /// The ANS coder's words and final state, less the zeros at the top of that state. Unlike the
    /// other coders' output, this cannot be decoded without knowing where it ends.
    pub fn ans(&self, symbols: &[u8]) -> u64 {
        let mut coder = AnsCoder::<u8, u32>::new();
        coder
            .encode_iid_symbols_reverse(indices(symbols), &self.0)
            .expect("the model has every symbol");
        let (words, state) = coder.into_raw_parts();
        8 * words.len() as u64 + u64::from(u32::BITS - state.leading_zeros())
    }
}

fn indices(symbols: &[u8]) -> impl DoubleEndedIterator<Item = usize> {
    symbols.iter().map(|&symbol| symbol.into())
}

/// A Huffman code for blocks of a fixed number of symbols.
pub struct Huffman {
    lengths: Vec<u64>,
    symbols: usize,
    block: usize,
}

impl Huffman {
    pub fn new(probabilities: &[f64], block: usize) -> Self {
        let extend = |blocks: Vec<f64>, _| {
            blocks.iter().flat_map(|p| probabilities.iter().map(move |q| p * q)).collect()
        };
        let blocks = (0..block).fold(vec![1.0], extend);
        let tree = EncoderHuffmanTree::from_float_probabilities::<f64, _>(&blocks)
            .expect("the probabilities are numbers");
        let length = |block: usize| {
            let mut bits = 0;
            let count = |_| {
                bits += 1;
                Ok::<(), ()>(())
            };
            tree.encode_symbol_suffix(block, count).expect("the tree has every block");
            bits
        };
        Self {
            lengths: (0..blocks.len()).map(length).collect(),
            symbols: probabilities.len(),
            block,
        }
    }

    /// `symbols` must be a whole number of blocks.
    pub fn bits(&self, symbols: &[u8]) -> u64 {
        let index = |block| indices(block).fold(0, |index, symbol| index * self.symbols + symbol);
        symbols.chunks(self.block).map(|block| self.lengths[index(block)]).sum()
    }
}

/// The Golomb-Rice parameter that is best for a geometric source that goes on with probability `p`.
pub fn rice_parameter(p: f64) -> u32 {
    let expected_length = |k: &u32| f64::from(*k) + 1.0 / (1.0 - p.powi(1 << k));
    (0..16).min_by(|a, b| expected_length(a).total_cmp(&expected_length(b))).unwrap_or(0)
}

pub fn rice(parameter: u32, values: &[u64]) -> u64 {
    values.iter().map(|value| (value >> parameter) + 1 + u64::from(parameter)).sum()
}

pub fn aifv(book: &Codebook, symbols: &[u8]) -> u64 {
    let mut buffer = [0; 4096];
    let mut writer = Writer::new(&mut buffer);
    writer.write(book, symbols).expect("the sequence is short");
    writer.bit_position()
}

pub fn aifv_integers(book: &Codebook, values: &[u64]) -> u64 {
    let mut buffer = [0; 4096];
    let mut writer = Writer::new(&mut buffer);
    writer.write_unsigned(book, values).expect("the sequence is short");
    writer.bit_position()
}
