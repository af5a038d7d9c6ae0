"""What the tests read of the page, and do to it."""

# Tests on the red, green and blue of a pixel.
FOIL, RED = "r > 110 && g > 0.7 * r && g < 0.9 * r && b < 0.4 * r", "r > 1.5 * g && r > 1.2 * b && b > g && r > 70"
ORANGE, TEAL = "r > 1.2 * g && g > 1.05 * b && r > 60 && r < 110", "g > 2 * r && g > 80 && Math.abs(g - b) < 12"
VIOLET, YELLOW = "b > 1.2 * r && r > 1.1 * g && r > 80", "r == 255 && g == 200"
GREEN, STEEL = (
    "g > 1.4 * r && g > 1.1 * b && g > 45",
    "b > 1.2 * g && b < 1.5 * g && g > 1.2 * r && g < 1.4 * r && r > 40",
)
FLAME, PINK = "r > 1.15 * g && g > 1.1 * b && b > 0.45 * r", "r > 1.4 * g && b > 1.3 * g && r > b && r > 130"
PHONE = (390, 760)


def pixels(browser, colour):
    """How many pixels of the 3D picture have this colour, and their mean distance from its left edge."""
    return browser.run(
        """{
          const { width, height } = byId("scene"), pen = new OffscreenCanvas(width, height).getContext("2d");
          pen.drawImage(byId("scene"), 0, 0);
          const image = pen.getImageData(0, 0, width, height).data, fits = (r, g, b) => COLOUR;
          let count = 0, sum = 0;
          for (let k = 0; k < image.length; k += 4) {
            if (fits(image[k], image[k + 1], image[k + 2])) count++, (sum += (k / 4) % width);
          }
          [count, sum / count];
        }""".replace("COLOUR", colour)
    )


def slide_to(browser, time):
    browser.run(f"byId('time').value = {time}; byId('time').dispatchEvent(new Event('input'))")


def in_plot(browser, title, selector, action="innerText"):
    """Reads, or acts on, some elements of the plot with this title."""
    plot = f"[...document.querySelectorAll('figure')].find(each => each.innerText.startsWith({title!r}))"
    return browser.run(f"[...{plot}.querySelectorAll({selector!r})].map(each => each.{action}).join(' ')")


def time_of(browser):
    return browser.run("byId('time').valueAsNumber")


def click(browser, selector):
    browser.run(f"document.querySelector({selector!r}).click()")
