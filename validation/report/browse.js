// Usage: node browse.js CHROMIUM FOLDER...
import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const [executablePath, ...folders] = process.argv.slice(2);
const browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });

async function useReplay(page) {
  const status = () => page.locator(".pane p").first().textContent();
  const picture = () => page.locator("canvas").first().evaluate((canvas) => canvas.toDataURL());
  assert.match(await status(), /^(Delivered|Lost|Reached|Still under way)/);
  await page.selectOption("#message", { index: 0 });
  await page.selectOption("#speed", "0.2");
  await page.click("#play");
  await page.waitForFunction(() => document.querySelector("#scrub").value > 0);
  await page.click("#play");
  const paused = await page.textContent("#clock");
  await page.waitForTimeout(100);
  assert.equal(await page.textContent("#clock"), paused);
  await page.locator("#scrub").fill("900");
  assert.notEqual(await page.textContent("#clock"), paused);
  await page.selectOption("#message", { index: (await page.locator("#message option").count()) - 1 });
  if (await page.locator("#over-time").count()) assert.match(await status(), / Off: /);
  await page.selectOption("#message", { index: 1 });
  const before = await picture();
  await page.locator(".pane select").first().selectOption({ index: 2 });
  assert.notEqual(await picture(), before);
}

try {
  for (const folder of folders) {
    const [page, problems] = [await browser.newPage(), []];
    const url = pathToFileURL(join(folder, "report.html")).href;
    page.on("pageerror", (error) => problems.push(error.message));
    page.on("console", (line) => line.type() === "error" && problems.push(line.text()));
    page.on("request", (request) => request.url() === url || problems.push(request.url()));
    await page.goto(url);
    for (const width of [1280, 375]) {
      await page.setViewportSize({ width, height: 800 });
      assert.ok((await page.evaluate(() => document.documentElement.scrollWidth)) <= width, `${folder} overflows`);
      const shots = process.env.SCREENSHOTS;
      if (shots) await page.screenshot({ path: join(shots, `${basename(folder)}-${width}.png`), fullPage: true });
    }
    await useReplay(page);
    for (const name of readdirSync(join(folder, "figures"))) {
      const root = await page.evaluate((text) => {
        const parsed = new DOMParser().parseFromString(text, "image/svg+xml");
        return (parsed.querySelector("parsererror, script") ?? parsed.documentElement).localName;
      }, readFileSync(join(folder, "figures", name), "utf8"));
      assert.equal(root, "svg", `${name} is not well-formed`);
    }
    assert.deepEqual(problems, []);
    console.log(`${basename(folder)}: ok`);
    await page.close();
  }
} finally {
  await browser.close();
}
