"""What a page plays, taken from the notes that it starts on a running audio device."""

_RECORD = """{
    const start = OscillatorNode.prototype.start;
    window.heard = [];
    let counted = false;
    OscillatorNode.prototype.start = function (when) {
        const sound = this.type === "sine" ? "decision" : "alarm";
        if (!counted && this.context.state === "running") heard.push(sound);
        counted = true;
        queueMicrotask(() => (counted = false));
        start.call(this, when);
    };
}"""


class Hearing:
    def __init__(self, page):
        self._page = page

    def take(self):
        """The sounds since the last time."""
        return self._page.evaluate("heard.splice(0)")

    def wait_for(self, sound):
        for _ in range(600):
            if sound in self.take():
                return
            self._page.wait_for_timeout(50)
        raise AssertionError(f"the {sound} did not sound")

    def during(self, seconds):
        self.take()
        self._page.wait_for_timeout(seconds * 1000)
        return self.take()


def listen(page):
    page.add_init_script(_RECORD)
    page.evaluate(f"() => {_RECORD}")
    return Hearing(page)
