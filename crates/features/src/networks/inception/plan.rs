//! The layers of Inception-v3: their names, sizes and order.

use rwgan_kernels::Window;

pub(super) const KEEP_SIZE: Window = Window::new(1, 1);
pub(super) const UNPADDED: Window = Window::new(1, 0);
const HALVE: Window = Window::new(2, 0);

/// A part of the network: a plan while `C` is a [`Unit`], and loaded once it is a convolution.
pub(super) enum Layer<C> {
    Conv(C),
    /// A 3×3 mean pool, then a 1×1 convolution.
    PooledConv(C),
    /// A 3×3 max pool.
    MaxPool(Window),
    /// Chains of layers that share an input, their outputs joined along the channels.
    Branches(Vec<Vec<Layer<C>>>),
}

/// A convolution followed by batch normalisation and ReLU.
pub(super) struct Unit {
    pub(super) name: &'static str,
    pub(super) outputs: usize,
    pub(super) kernel: [usize; 2],
    pub(super) window: Window,
}

pub(super) type Plan = Layer<Unit>;

pub(super) fn stem() -> Vec<Plan> {
    vec![
        unpadded("Conv2d_1a_3x3", 32, HALVE),
        unpadded("Conv2d_2a_3x3", 32, UNPADDED),
        conv("Conv2d_2b_3x3", 64, [3, 3]),
        Layer::MaxPool(HALVE),
        conv("Conv2d_3b_1x1", 80, [1, 1]),
        unpadded("Conv2d_4a_3x3", 192, UNPADDED),
        Layer::MaxPool(HALVE),
    ]
}

pub(super) fn blocks() -> [(&'static str, Plan); 11] {
    [
        ("Mixed_5b", block_35(32)),
        ("Mixed_5c", block_35(64)),
        ("Mixed_5d", block_35(64)),
        ("Mixed_6a", reduction_to_17()),
        ("Mixed_6b", block_17(128)),
        ("Mixed_6c", block_17(160)),
        ("Mixed_6d", block_17(160)),
        ("Mixed_6e", block_17(192)),
        ("Mixed_7a", reduction_to_8()),
        ("Mixed_7b", block_8(vec![pooled(192)])),
        // Not a slip: the TensorFlow graph that FID was defined on has a max pool here.
        ("Mixed_7c", block_8(vec![Layer::MaxPool(KEEP_SIZE), conv("branch_pool", 192, [1, 1])])),
    ]
}

fn block_35(pooled_outputs: usize) -> Plan {
    Layer::Branches(vec![
        vec![conv("branch1x1", 64, [1, 1])],
        vec![conv("branch5x5_1", 48, [1, 1]), conv("branch5x5_2", 64, [5, 5])],
        vec![
            conv("branch3x3dbl_1", 64, [1, 1]),
            conv("branch3x3dbl_2", 96, [3, 3]),
            conv("branch3x3dbl_3", 96, [3, 3]),
        ],
        vec![pooled(pooled_outputs)],
    ])
}

fn reduction_to_17() -> Plan {
    Layer::Branches(vec![
        vec![unpadded("branch3x3", 384, HALVE)],
        vec![
            conv("branch3x3dbl_1", 64, [1, 1]),
            conv("branch3x3dbl_2", 96, [3, 3]),
            unpadded("branch3x3dbl_3", 96, HALVE),
        ],
        vec![Layer::MaxPool(HALVE)],
    ])
}

fn block_17(width: usize) -> Plan {
    Layer::Branches(vec![
        vec![conv("branch1x1", 192, [1, 1])],
        vec![
            conv("branch7x7_1", width, [1, 1]),
            conv("branch7x7_2", width, [1, 7]),
            conv("branch7x7_3", 192, [7, 1]),
        ],
        vec![
            conv("branch7x7dbl_1", width, [1, 1]),
            conv("branch7x7dbl_2", width, [7, 1]),
            conv("branch7x7dbl_3", width, [1, 7]),
            conv("branch7x7dbl_4", width, [7, 1]),
            conv("branch7x7dbl_5", 192, [1, 7]),
        ],
        vec![pooled(192)],
    ])
}

fn reduction_to_8() -> Plan {
    Layer::Branches(vec![
        vec![conv("branch3x3_1", 192, [1, 1]), unpadded("branch3x3_2", 320, HALVE)],
        vec![
            conv("branch7x7x3_1", 192, [1, 1]),
            conv("branch7x7x3_2", 192, [1, 7]),
            conv("branch7x7x3_3", 192, [7, 1]),
            unpadded("branch7x7x3_4", 192, HALVE),
        ],
        vec![Layer::MaxPool(HALVE)],
    ])
}

fn block_8(pool_branch: Vec<Plan>) -> Plan {
    let fork = |wide, tall| {
        Layer::Branches(vec![vec![conv(wide, 384, [1, 3])], vec![conv(tall, 384, [3, 1])]])
    };
    Layer::Branches(vec![
        vec![conv("branch1x1", 320, [1, 1])],
        vec![conv("branch3x3_1", 384, [1, 1]), fork("branch3x3_2a", "branch3x3_2b")],
        vec![
            conv("branch3x3dbl_1", 448, [1, 1]),
            conv("branch3x3dbl_2", 384, [3, 3]),
            fork("branch3x3dbl_3a", "branch3x3dbl_3b"),
        ],
        pool_branch,
    ])
}

/// A unit padded to keep the image's size.
fn conv(name: &'static str, outputs: usize, kernel: [usize; 2]) -> Plan {
    let window = Window { stride: 1, padding: kernel.map(|side| side / 2) };
    Layer::Conv(Unit { name, outputs, kernel, window })
}

fn unpadded(name: &'static str, outputs: usize, window: Window) -> Plan {
    Layer::Conv(Unit { name, outputs, kernel: [3, 3], window })
}

fn pooled(outputs: usize) -> Plan {
    Layer::PooledConv(Unit { name: "branch_pool", outputs, kernel: [1, 1], window: UNPADDED })
}
