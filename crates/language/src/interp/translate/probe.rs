//! Keeps the instances of one written expression, for an editor to tell of them.

use std::ops::Range;
use std::path::PathBuf;
use std::rc::Rc;

use super::terms::Operand;
use super::{Columns, Translator};
use crate::expr::Function;
use crate::interp::code::Scalar;
use crate::interp::fault::Result;

#[derive(Clone, Debug)]
pub struct Probe {
    /// The file, by its canonical path if it has one.
    path: PathBuf,
    bytes: Range<usize>,
    pub(in crate::interp) instances: Vec<Rc<Function>>,
}

impl Probe {
    pub fn new(path: PathBuf, bytes: Range<usize>) -> Self {
        Self { path, bytes, instances: Vec::new() }
    }
}

impl Translator<'_> {
    #[inline]
    pub(super) fn is_probed(&self, scalar: &Scalar) -> bool {
        self.evaluator.probe.as_ref().is_some_and(|probe| probe.bytes == scalar.span.range())
    }

    #[cold]
    pub(super) fn probe(&mut self, scalar: &Scalar) -> Result<Operand> {
        let mut probe = self.evaluator.probe.take();
        let operand = self.operand(scalar);
        let path = self.evaluator.sources.file(scalar.span.file).path.as_ref();
        if let (Some(probe), Some(path), Ok(operand), Columns::Laid(_)) = (&mut probe, path, &operand, &self.columns)
            && (*path == probe.path || path.canonicalize().is_ok_and(|path| path == probe.path))
        {
            probe.instances.extend(match operand {
                Operand::Varying(function) => Some(function.clone()),
                Operand::Known(value) => value.as_number().map(|value| Function::affine(value, Vec::new()).into()),
            });
        }
        self.evaluator.probe = probe;
        operand
    }
}
