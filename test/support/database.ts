import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { CreateTableCommand, DynamoDBClient } from '@aws-sdk/client-dynamodb';
import dynalite from 'dynalite';
import { dynamoTable, tableDefinition } from '../../lib/store/dynamo-table.js';

let shared: Promise<string> | undefined;

/** One in-memory dynalite for the test file, or the server that WARDEN_TEST_DYNAMODB names. */
export function databaseEndpoint() {
  shared ??= (async () => {
    if (process.env.WARDEN_TEST_DYNAMODB) return process.env.WARDEN_TEST_DYNAMODB;
    const server = dynalite({ createTableMs: 0 }).listen(0, '127.0.0.1').unref();
    await once(server, 'listening');
    return `http://127.0.0.1:${server.address().port}`;
  })();
  return shared;
}

/** A new, empty table, reached through the real SDK. */
export async function freshTable() {
  const endpoint = await databaseEndpoint();
  const name = `warden-${randomUUID()}`;
  const client = new DynamoDBClient({ endpoint });
  await client.send(new CreateTableCommand(tableDefinition(name)));
  // dynalite activates a table on a timer.
  await new Promise((resolve) => setTimeout(resolve, 5));
  return { name, endpoint, client, table: dynamoTable(name, { endpoint }) };
}
