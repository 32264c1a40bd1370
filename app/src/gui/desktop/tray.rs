//! The tray icon, as a StatusNotifierItem on D-Bus.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use iced::futures::channel::mpsc::UnboundedSender;
use ksni::menu::StandardItem;
use ksni::{MenuItem, OfflineReason, TrayMethods};

use super::DesktopRequest;

#[derive(Clone)]
pub(in crate::gui) struct Tray {
    handle: ksni::Handle<Item>,
    has_host: Arc<AtomicBool>,
}

struct Item {
    requests: UnboundedSender<DesktopRequest>,
    has_host: Arc<AtomicBool>,
    unread: usize,
}

impl Tray {
    /// Starts the tray icon. At login the desktop's tray may start after Cordial, so the icon waits
    /// for a tray to appear.
    pub(in crate::gui) async fn start(requests: UnboundedSender<DesktopRequest>) -> Option<Self> {
        let has_host = Arc::new(AtomicBool::new(true));
        let item = Item { requests, has_host: has_host.clone(), unread: 0 };
        let started = item.assume_sni_available(true).spawn().await;
        let handle =
            started.inspect_err(|error| tracing::debug!("there is no tray: {error}")).ok()?;
        Some(Self { handle, has_host })
    }

    pub(in crate::gui) fn is_shown(&self) -> bool {
        self.has_host.load(Relaxed) && !self.handle.is_closed()
    }

    pub(in crate::gui) async fn show_unread(self, unread: usize) {
        self.handle.update(|item| item.unread = unread).await;
    }
}

impl ksni::Tray for Item {
    fn id(&self) -> String {
        "cordial".into()
    }

    fn title(&self) -> String {
        if self.unread == 0 { "Cordial".into() } else { format!("Cordial: {} unread", self.unread) }
    }

    fn tool_tip(&self) -> ksni::ToolTip {
        ksni::ToolTip { title: self.title(), ..Default::default() }
    }

    fn icon_pixmap(&self) -> Vec<ksni::Icon> {
        let mut icon = super::icon();
        let (side, radius) = (icon.width(), icon.width() as f32 / 5.0);
        for (x, y, pixel) in icon.enumerate_pixels_mut() {
            if self.unread > 0 && ((side - x) as f32 - radius).hypot(y as f32 - radius) < radius {
                pixel.0 = crate::gui::theme::UNREAD_DOT.into_rgba8();
            }
            // The tray wants alpha first.
            pixel.0.rotate_right(1);
        }
        vec![ksni::Icon { width: side as i32, height: side as i32, data: icon.into_raw() }]
    }

    fn activate(&mut self, _: i32, _: i32) {
        let _ = self.requests.unbounded_send(DesktopRequest::Show(None));
    }

    fn menu(&self) -> Vec<MenuItem<Self>> {
        let item = |(label, request): (&str, DesktopRequest)| {
            let activate =
                Box::new(move |item: &mut Self| _ = item.requests.unbounded_send(request.clone()));
            StandardItem { label: label.into(), activate, ..Default::default() }.into()
        };
        [("Open Cordial", DesktopRequest::Show(None)), ("Quit", DesktopRequest::Quit)]
            .map(item)
            .into()
    }

    fn watcher_online(&self) {
        self.has_host.store(true, Relaxed);
    }

    fn watcher_offline(&self, _: OfflineReason) -> bool {
        self.has_host.store(false, Relaxed);
        true
    }
}
