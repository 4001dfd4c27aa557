import fc from 'fast-check';
import { expect, test } from 'vitest';
import { stackName } from '../../lib/config/stack-name.js';

test('stack names are pinned, since a new one would deploy a second Warden', () => {
  expect(['warden', 'shop', 'shop-eu', 'My Shop', '店'].map(stackName)).toMatchInlineSnapshot(`
    [
      "warden",
      "warden-shop",
      "warden-shop-eu",
      "warden-My-Shop-b14e7670",
      "warden-aaded36a",
    ]
  `);
});

test('any name gives a valid stack name of its own', () => {
  const name = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ size: 'large', maxLength: 200 }));
  fc.assert(
    fc.property(name, (text) => {
      expect(stackName(text)).toMatch(/^[A-Za-z][A-Za-z0-9-]{0,127}$/);
      expect(stackName(`${text}!`)).not.toBe(stackName(`${text}?`));
    }),
    { seed: 1 },
  );
});
