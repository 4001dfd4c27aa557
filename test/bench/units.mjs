const sizeOf = (item = {}) =>
  Object.entries(item).reduce(
    (sum, [name, { S, N, B }]) => sum + name.length + (B ? Buffer.byteLength(B, 'base64') : Buffer.byteLength(S ?? N)),
    0,
  );

/** Counts what DynamoDB would bill for the calls that pass the front. All of our reads are consistent. */
export function countUnits(front) {
  const count = { writes: 0, writeUnits: 0, readUnits: 0, largest: 0 };
  const stored = new Map();
  front.fault = async ({ action, input }, { forward }) => {
    const response = await forward();
    if (action === 'dynamodb:PutItem' || action === 'dynamodb:DeleteItem') {
      const { pk, sk } = input.Item ?? input.Key;
      const [key, size] = [`${pk.S} ${sk.S}`, sizeOf(input.Item)];
      count.writes++;
      count.writeUnits += Math.ceil(Math.max(1, size, stored.get(key) ?? 0) / 1024);
      count.largest = Math.max(count.largest, size);
      stored.set(key, size);
    } else if (action.startsWith('dynamodb:')) {
      const { Item, Items = [Item] } = JSON.parse(response.body);
      count.readUnits += Math.ceil(
        Math.max(
          1,
          Items.map(sizeOf).reduce((a, b) => a + b, 0),
        ) / 4096,
      );
    }
    return response;
  };
  return count;
}
