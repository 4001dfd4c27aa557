// The local table: the same DynamoDB code as on AWS, on a dynalite server inside this process.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { rm } from 'node:fs/promises';
import type { RequestListener, Server } from 'node:http';
import { createRequire } from 'node:module';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  CreateTableCommand,
  DescribeTableCommand,
  DynamoDBClient,
  type DynamoDBClientConfig,
} from '@aws-sdk/client-dynamodb';
import { dynamoTable, tableDefinition } from './dynamo-table.js';

const TABLE_NAME = 'warden';

export interface LocalTable {
  table: ReturnType<typeof dynamoTable>;
  close(): Promise<void>;
}

/** Opens the table in the folder `path`, whose lock the caller holds, or an empty one in memory. */
export async function openLocalTable(path?: string): Promise<LocalTable> {
  const { clientConfig, close } = await serve(path);
  const client = new DynamoDBClient(clientConfig);
  const status = async () =>
    (await client.send(new DescribeTableCommand({ TableName: TABLE_NAME }))).Table?.TableStatus;
  try {
    const found = await status().catch((error: Error) => {
      if (error.name !== 'ResourceNotFoundException') throw error;
    });
    if (found === 'CREATING' && path) {
      // A process died while creating it. It holds no items, and dynalite would never finish it.
      await close();
      await rm(path, { recursive: true });
      return await openLocalTable(path);
    }
    if (!found) {
      await client.send(new CreateTableCommand(tableDefinition(TABLE_NAME)));
      while ((await status()) !== 'ACTIVE') await sleep(2);
    }
    return { table: dynamoTable(TABLE_NAME, clientConfig), close };
  } catch (error) {
    await close();
    throw error;
  } finally {
    client.destroy();
  }
}

async function serve(path?: string): Promise<{ clientConfig: DynamoDBClientConfig; close(): Promise<void> }> {
  const dynalite: (options: { path?: string; createTableMs: number }) => Server = createRequire(import.meta.url)(
    'dynalite',
  );
  const server = dynalite({ path, createTableMs: 0 });

  // dynalite accepts any credentials, from any program or web page that finds its port. Let only ours through.
  const accessKeyId = randomBytes(16).toString('hex');
  const [handle] = server.listeners('request') as RequestListener[];
  server.removeAllListeners('request').on('request', (request, response) => {
    if (request.headers.authorization?.includes(accessKeyId)) handle?.(request, response);
    else response.writeHead(403).end();
  });
  server.keepAliveTimeout = 0;
  await once(server.listen(0, '127.0.0.1'), 'listening');

  return {
    // Each of these would otherwise come from the user's AWS environment or profile.
    clientConfig: {
      endpoint: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
      region: 'local',
      credentials: { accessKeyId, secretAccessKey: 'local' },
      authSchemePreference: ['sigv4'],
      accountIdEndpointMode: 'disabled',
      defaultsMode: 'standard',
      retryMode: 'standard',
      maxAttempts: 3,
      useDualstackEndpoint: false,
      useFipsEndpoint: false,
    },
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}
