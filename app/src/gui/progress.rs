//! Following a long job, for a gauge.

use iced::Task;
use iced::futures::stream;

use crate::api::Client;
use crate::calls::Meter;

/// Tells of each change in `meter`, for as long as anything can set it.
pub(super) fn follow(meter: &Meter) -> Task<Option<u8>> {
    Task::stream(stream::unfold(meter.watch(), async |mut percent| {
        percent.changed().await.ok()?;
        let now = *percent.borrow_and_update();
        Some((now, percent))
    }))
}

/// Runs `job` with a client of its own, and tells how far it is on the way.
pub(super) fn run<F: Future<Output = M> + Send + 'static, M: Send + 'static>(
    client: &Client,
    job: impl FnOnce(Client) -> F,
    advanced: impl Fn(u8) -> M + Send + 'static,
) -> Task<M> {
    let meter = Meter::default();
    let steps = follow(&meter).and_then(Task::done).map(advanced);
    Task::batch([steps, Task::future(job(client.metered(&meter)))])
}
