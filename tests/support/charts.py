"""Building charts of a test site, and looking into them."""

from contextlib import contextmanager
from xml.etree import ElementTree

from spanwatch.alerts.view import assess
from spanwatch.assessment.context import open_context
from spanwatch.pipeline.site import Site
from spanwatch.report.chart_data.catalogue import build_chart, list_charts

PARTS = ("channels", "sections", "joints", "slabs", "girders", "cracks", "checks")


class Charts:
    def __init__(self, context, assessment):
        self.context, self.assessment = context, assessment

    def build(self, subject, name, span=None):
        return build_chart(self.context, self.assessment, subject, name, span)

    def names(self, subject):
        return [info.name for info in list_charts(self.context.bridge, self.assessment, subject)]

    def everything(self, span=None):
        subjects = ["bridge", *(f"{part}.{name}" for part in PARTS for name in getattr(self.assessment, part))]
        return {(each, name): self.build(each, name, span) for each in subjects for name in self.names(each)}


@contextmanager
def charts_of(folder, bridge_id="b", as_of_ns=None):
    """On a context other than the assessment's own, as in the dashboard."""
    with Site(folder) as site:
        bridge = site.bridge(bridge_id)
        assessment = assess(site, bridge, as_of_ns)
        with open_context(site, bridge, assessment.as_of) as context:
            yield Charts(context, assessment)


def labels(chart):
    return [each.label for each in chart.content.layers if each.label and not each.is_empty]


def drawn(chart, label_start):
    """The columns of the one layer whose label starts like this."""
    (found,) = (each for each in chart.content.layers if (each.label or "").startswith(label_start))
    return found.columns


def words(svg):
    """Every text of the picture, which must be well-formed."""
    texts = ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")
    return ["".join(text.itertext()).replace("\u00a0", " ") for text in texts]
