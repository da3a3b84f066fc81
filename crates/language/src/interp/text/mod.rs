//! Values as text: numbers, `printf` formats and dates.

pub mod number;
pub mod printf;
pub mod time;
