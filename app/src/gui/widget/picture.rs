//! A widget that draws a picture from the profile's files. Its size is fixed before the picture
//! loads, so nothing moves when it appears. The picture is loaded only once it is in sight.

use cordial_core::FileId;
use iced::advanced::image::{Image, Renderer as _};
use iced::advanced::widget::Tree;
use iced::advanced::{Layout, Widget, layout, renderer};
use iced::{ContentFit, Element, Length, Point, Rectangle, Renderer, Size, Theme, mouse};

use crate::gui::pictures::{self, Fit};

struct Picture {
    /// Versions of the picture, best first. The first that has loaded is drawn.
    versions: Vec<FileId>,
    fit: Fit,
}

/// A thumbnail, cropped to `size`.
pub(in crate::gui) fn tile<'a, M>(id: FileId, size: Size, radius: f32) -> Element<'a, M> {
    Element::new(Picture {
        versions: vec![id],
        fit: Fit::Tile(size.width as u32, size.height as u32, radius as u32),
    })
}

/// The first of `versions` that has loaded, uncropped, and scaled down if it does not fit.
pub(in crate::gui) fn whole<'a, M>(versions: Vec<FileId>) -> Element<'a, M> {
    Element::new(Picture { versions, fit: Fit::Whole })
}

impl Picture {
    fn lengths(&self) -> Size<Length> {
        match self.fit {
            Fit::Tile(width, height, _) => Size::new(width.into(), height.into()),
            Fit::Whole => Size::new(Length::Fill, Length::Fill),
        }
    }
}

impl<M> Widget<M, Theme, Renderer> for Picture {
    fn size(&self) -> Size<Length> {
        self.lengths()
    }

    fn layout(&mut self, _: &mut Tree, _: &Renderer, limits: &layout::Limits) -> layout::Node {
        layout::atomic(limits, self.lengths().width, self.lengths().height)
    }

    fn draw(
        &self,
        _: &Tree,
        renderer: &mut Renderer,
        _: &Theme,
        _: &renderer::Style,
        layout: Layout<'_>,
        _: mouse::Cursor,
        viewport: &Rectangle,
    ) {
        let bounds = layout.bounds();
        let mut versions = self.versions.iter().filter(|_| bounds.intersects(viewport));
        let Some(handle) = versions.find_map(|id| pictures::get(*id, self.fit)) else { return };
        let Some(Size { width, height }) = renderer.measure_image(&handle) else { return };
        let size = ContentFit::ScaleDown.fit(Size::new(width as f32, height as f32), bounds.size());
        let corner =
            Point::new(bounds.center_x() - size.width / 2.0, bounds.center_y() - size.height / 2.0);
        renderer.draw_image(Image::new(handle), Rectangle::new(corner, size), bounds);
    }
}
