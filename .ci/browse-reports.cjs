// Uses the two reports that check-reports has made as a reader would, and fails if anything is amiss.
"use strict";

const assert = require("node:assert/strict");
const path = require("node:path");
const { pathToFileURL } = require("node:url");
const { chromium } = require("playwright-core");

const folder = process.argv[2];
const HOSTILE = '<b>&"';

/** Opens a report offline, tries it, and fails on any error or any request for another file. */
async function check(browser, name, tryOut) {
  const page = await browser.newPage({ viewport: { width: 1200, height: 800 }, offline: true });
  const address = pathToFileURL(path.join(folder, name, "report.html")).href;
  const faults = [];
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("request", (request) => request.url() !== address && faults.push(`asked for ${request.url()}`));
  await page.goto(address);
  await page.screenshot({ path: path.join(folder, `${name}.png`), fullPage: true });
  assert.deepEqual(faults, [], `${name}: errors on loading`);
  assert.equal(await page.locator("b").count(), 0, `${name}: a name became markup`);
  const texts = await page.locator("svg text").allTextContents();
  assert(texts.some((text) => text.includes(HOSTILE)), `${name}: a name is missing from the charts`);
  await tryOut(page, texts);
  assert.deepEqual(faults, [], `${name}: errors in use`);
  console.log(`The report of a ${name} works.`);
}

async function tryRun(page) {
  const changes = async (panel, what, action) => {
    const selector = `#${panel} canvas`;
    const before = await page.$eval(selector, (canvas) => canvas.toDataURL());
    await action();
    const differs = ([selector, before]) => document.querySelector(selector).toDataURL() !== before;
    await page.waitForFunction(differs, [selector, before], { polling: 100, timeout: 20000 }).catch(() => {
      assert.fail(`${what} did not change the picture`);
    });
  };
  const click = (name) => () => page.getByRole("button", { name, exact: true }).click();

  await page.locator("#time").press("Home");
  await changes("potentials", "the slider", () => page.locator("#time").press("End"));
  assert.equal(await page.locator("#clock").textContent(), "6 ms");
  await changes("potentials", "the tab of u_e", click("uₑ"));
  await changes("potentials", "play", click("Play"));
  await click("Pause")();
  for (const tab of ["Velocity", "APD", "Regions", "Partition"]) await changes("maps", `the tab ${tab}`, click(tab));

  await page.locator("#maps canvas").hover();
  assert.match(await page.locator("#maps output").textContent(), /^subdomain \d$/);
  const box = await page.locator("#maps canvas").boundingBox();
  await changes("maps", "dragging", async () => {
    await page.mouse.down();
    await page.mouse.move(box.x + 100, box.y + 100);
    await page.mouse.up();
    await page.evaluate(() => new Promise(requestAnimationFrame));
  });
}

async function trySweep(page, texts) {
  assert.equal(await page.locator("h1").textContent(), `</title>${HOSTILE}`);
  const section = (title) => page.locator("section", { has: page.getByRole("heading", { name: title }) });
  assert.equal(await section("Every point").locator("tbody tr:not(:has(.annotation))").count(), 6);
  assert.equal(await section("Tables").locator("table").count(), 3);
  assert(texts.some((text) => text.includes("C(1 + log(H/h))²")), "the fitted curve is missing");
}

(async () => {
  const args = ["--disable-gpu", "--disable-quic", "--disable-background-networking"];
  const browser = await chromium.launch({ executablePath: process.env.CHROMIUM, args });
  try {
    await check(browser, "run", tryRun);
    await check(browser, "sweep", trySweep);
  } finally {
    await browser.close();
  }
})().catch((error) => {
  console.error(error);
  process.exit(1);
});
