//! The Kling-Gupta efficiency (Gupta and others, 2009), as a function of the predictions.

mod efficiency;
mod scatter;
mod series;
#[cfg(test)]
mod tests;

pub use efficiency::Kge;
pub use scatter::Scatter;
