"""What the styles of an OpenDocument spreadsheet say about its values and sheets."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element

from uroad_db.importing.formats.workbooks.values import GENERAL, NumberFormat
from uroad_db.importing.formats.workbooks.xml_parts import attributes


class OdsStyles:
    def __init__(self, elements: Iterable[Element]) -> None:
        named = [(element, attrs) for element in elements if "name" in (attrs := attributes(element))]
        data_styles = {attrs["name"]: _number_format(element) for element, attrs in named}
        self.formats: dict[str, NumberFormat] = {}
        self.of_hidden_sheets: set[str] = set()
        for element, attrs in named:
            if attrs.get("family") == "table-cell":
                inherited = self.formats.get(attrs.get("parent-style-name", ""), GENERAL)
                self.formats[attrs["name"]] = data_styles.get(attrs.get("data-style-name", ""), inherited)
            elif any(attributes(each).get("display") == "false" for each in element.findall("table-properties")):
                self.of_hidden_sheets.add(attrs["name"])


def _number_format(style: Element) -> NumberFormat:
    if style.tag in ("date-style", "time-style"):
        is_duration = attributes(style).get("truncate-on-overflow") == "false"
        return NumberFormat(is_date=True, is_duration=is_duration, shows_hours=style.find("hours") is not None)
    if style.tag == "number-style" and [part.tag for part in style] == ["number"]:
        number = attributes(style[0])
        if number.get("decimal-places", "0") == "0" and number.get("grouping") != "true":
            return NumberFormat.of_code("0" * min(int(number.get("min-integer-digits", 1)), 255))
    return GENERAL
