//! The end-to-end tests, in one binary so that it links once.

mod ampl_protocol;
mod answers;
mod backends;
mod command_line;
mod conflict;
mod counts;
mod curvature;
mod duals;
mod editor;
mod explain;
mod formatter;
mod gaps;
mod language;
mod language_server;
mod library;
mod lifting;
mod long_runs;
mod manual;
mod methods;
mod mutation;
mod random;
mod search;
mod shipped;
mod support;
mod sweep;
