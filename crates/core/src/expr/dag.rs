//! The store of expressions. Equal expressions share one node, and a node's children precede it.

use std::hash::{BuildHasher, Hash, Hasher};
use std::ops::Index;

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::Unary;

/// Declares a typed index.
#[macro_export]
macro_rules! typed_id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);

        impl $name {
            #[inline]
            pub const fn new(index: usize) -> Self {
                Self(index as u32)
            }

            #[inline]
            pub const fn index(self) -> usize {
                self.0 as usize
            }

            /// The first `count` ids, in order.
            pub fn range(count: usize) -> impl DoubleEndedIterator<Item = Self> + ExactSizeIterator + Clone {
                (0..count).map(Self::new)
            }
        }
    };
}

typed_id! {
    /// A variable of a problem, or of the programme that a back end gets.
    VarId
}

typed_id! {
    /// A node of a [`Dag`].
    ExprId
}

#[derive(Clone, Debug, PartialEq)]
pub enum Node {
    Constant(f64),
    Variable(VarId),
    /// Terms are sorted and distinct, have nonzero weights, and are neither constants nor sums.
    Sum {
        constant: f64,
        terms: Box<[(ExprId, f64)]>,
    },
    /// Two or more sorted factors, none of them a constant, a product or a mere multiple.
    /// A divisor is a factor with a negative power.
    Product(Box<[ExprId]>),
    Unary(Unary, ExprId),
    /// A power whose exponent varies.
    Power {
        base: ExprId,
        exponent: ExprId,
    },
    Min(Box<[ExprId]>),
    Max(Box<[ExprId]>),
    /// The condition is 0 or 1. Only the branch that it picks has to be defined.
    Choose {
        condition: ExprId,
        then: ExprId,
        otherwise: ExprId,
    },
}

impl Node {
    pub fn children(&self) -> SmallVec<[ExprId; 4]> {
        match self {
            Self::Constant(_) | Self::Variable(_) => SmallVec::new(),
            Self::Sum { terms, .. } => terms.iter().map(|&(term, _)| term).collect(),
            Self::Product(children) | Self::Min(children) | Self::Max(children) => SmallVec::from_slice(children),
            Self::Unary(_, argument) => smallvec![*argument],
            Self::Power { base, exponent } => smallvec![*base, *exponent],
            Self::Choose { condition, then, otherwise } => smallvec![*condition, *then, *otherwise],
        }
    }
}

impl Hash for Node {
    fn hash<H: Hasher>(&self, state: &mut H) {
        std::mem::discriminant(self).hash(state);
        // Adding zero gives both zeros the same bits.
        let bits = |value: f64| (value + 0.0).to_bits();
        match self {
            Self::Constant(value) => bits(*value).hash(state),
            Self::Variable(variable) => variable.hash(state),
            Self::Sum { constant, terms } => {
                bits(*constant).hash(state);
                terms.iter().for_each(|&(term, weight)| (term, bits(weight)).hash(state));
            }
            Self::Unary(operator, argument) => (operator, argument).hash(state),
            _ => self.children().hash(state),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Dag {
    nodes: Vec<Node>,
    table: HashTable<ExprId>,
}

impl Dag {
    #[inline]
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn is_empty(&self) -> bool {
        self.nodes.is_empty()
    }

    /// Every node, children first.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (ExprId, &Node)> {
        ExprId::range(self.len()).zip(&self.nodes)
    }

    pub(super) fn intern(&mut self, node: Node) -> ExprId {
        let hash = FxBuildHasher.hash_one(&node);
        if let Some(&id) = self.table.find(hash, |id| self.nodes[id.index()] == node) {
            return id;
        }
        let id = ExprId::new(self.len());
        self.nodes.push(node);
        self.table.insert_unique(hash, id, |id| FxBuildHasher.hash_one(&self.nodes[id.index()]));
        id
    }

    pub fn as_constant(&self, id: ExprId) -> Option<f64> {
        if let Node::Constant(value) = self[id] { Some(value) } else { None }
    }

    pub fn as_variable(&self, id: ExprId) -> Option<VarId> {
        if let Node::Variable(variable) = self[id] { Some(variable) } else { None }
    }

    /// The expression as `base ^ exponent`, with exponent one if it is no constant power.
    pub fn as_power(&self, id: ExprId) -> (ExprId, f64) {
        if let Node::Unary(Unary::Power(exponent), base) = self[id] { (base, exponent) } else { (id, 1.0) }
    }

    /// The roots and all below them, children first.
    pub fn reachable(&self, roots: impl IntoIterator<Item = ExprId>) -> Vec<ExprId> {
        let mut seen = FxHashSet::default();
        let mut found: Vec<ExprId> = roots.into_iter().filter(|&root| seen.insert(root)).collect();
        let mut next = 0;
        while let Some(&id) = found.get(next) {
            found.extend(self[id].children().into_iter().filter(|&child| seen.insert(child)));
            next += 1;
        }
        found.sort_unstable();
        found
    }

    /// The variables on which the roots depend, sorted.
    pub fn variables(&self, roots: impl IntoIterator<Item = ExprId>) -> Vec<VarId> {
        let mut variables: Vec<_> = self.reachable(roots).into_iter().filter_map(|id| self.as_variable(id)).collect();
        variables.sort_unstable();
        variables
    }

    /// Rebuilds the roots of `source` here, with `replace` giving each variable's expression.
    /// The result maps every node below the roots to its copy.
    pub fn import(
        &mut self,
        source: &Dag,
        roots: impl IntoIterator<Item = ExprId>,
        mut replace: impl FnMut(&mut Dag, VarId) -> ExprId,
    ) -> FxHashMap<ExprId, ExprId> {
        let mut copies = FxHashMap::default();
        for id in source.reachable(roots) {
            let copy = match source[id] {
                Node::Variable(variable) => replace(self, variable),
                ref node => self.rebuild(node, |child| copies[&child]),
            };
            copies.insert(id, copy);
        }
        copies
    }
}

impl Index<ExprId> for Dag {
    type Output = Node;

    fn index(&self, id: ExprId) -> &Node {
        &self.nodes[id.index()]
    }
}
