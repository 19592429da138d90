import axe from "axe-core";

/** What axe-core finds on a page, in its light and its dark scheme. */
export async function accessibilityFaults(page) {
  // Evaluated, so that the page's content security policy does not apply.
  await page.evaluate(`window.axe || (() => { ${axe.source} })()`);
  const faults = [];
  for (const colorScheme of ["dark", "light"]) {
    await page.emulateMedia({ colorScheme, reducedMotion: "reduce" });
    const { violations } = await page.evaluate(() =>
      window.axe.run({ preload: false, rules: { "target-size": { enabled: true } } }),
    );
    for (const { id, nodes } of violations) {
      faults.push(...nodes.map(({ target, failureSummary }) => `${colorScheme}, ${id}, ${target}: ${failureSummary}`));
    }
  }
  return faults;
}
