from html.parser import HTMLParser

HOSTILE = '<script>alert("x")</script>'


class Page(HTMLParser):
    """A page's elements and its text, as a browser would split them."""

    def __init__(self, html):
        super().__init__()
        self.elements, self.texts = [], []
        self.feed(html)
        self.text = " ".join(" ".join(self.texts).split())

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)

    def all(self, tag):
        return [attributes for name, attributes in self.elements if name == tag]

    def loads_or_runs(self):
        """The elements that would fetch something or run a script."""
        return [
            (tag, name)
            for tag, attributes in self.elements
            for name, value in [("", ""), *attributes.items()]
            if tag == "script" or name.startswith("on") or (name in ("src", "href") and value != "data:,")
        ]
