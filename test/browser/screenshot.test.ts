// Remakes docs/status-page.png: UPDATE_SCREENSHOT=1 npm run test:browser -- screenshot
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { pageOf, shop } from '../status/seed.js';
import { useChromium } from './chromium.js';

const open = useChromium();

test('the screenshot for the docs shows an outage and stays small', async () => {
  const { page } = await open(pageOf(await shop()), { viewport: { width: 920, height: 1160 } });
  await page.goto('/');
  expect(await page.title()).toBe('1 service is down · Acme Shop status');
  const image = await page.screenshot();
  expect(image.length).toBeLessThan(150_000);
  if (process.env.UPDATE_SCREENSHOT) writeFileSync(new URL('../../docs/status-page.png', import.meta.url), image);
});
