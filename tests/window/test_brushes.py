from tests.window.test_drawing import pixels_of


def test_every_tool_that_paints_with_examples(window):
    shots, ink = window("brushes.tools"), (255, 204, 51)
    for name in "brush-stroke", "brush-stretch":
        assert pixels_of(shots, name, ink) > pixels_of(shots, "brush-done", ink) + 200
