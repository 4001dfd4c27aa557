import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import dynalite from 'dynalite';
import { ACCOUNT, type AwsService, jsonError } from './aws-service.js';

/** An in-memory dynalite for the AWS front. `endpoint` reaches it directly, past IAM and faults. */
export async function dynamoService(): Promise<AwsService & { endpoint: string; close(): Promise<void> }> {
  const server = dynalite({ createTableMs: 0 }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const endpoint = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return {
    endpoint,
    error: jsonError,
    describe({ headers, body, region }) {
      const input = JSON.parse(body);
      const tables = input.TableName ? [input.TableName] : Object.keys(input.RequestItems ?? { '*': 0 });
      const index = input.IndexName ? `/index/${input.IndexName}` : '';
      return {
        action: `dynamodb:${String(headers['x-amz-target']).split('.')[1]}`,
        resources: tables.map((table) => `arn:aws:dynamodb:${region}:${ACCOUNT}:table/${table}${index}`),
        input,
      };
    },
    async handle({ headers, body }) {
      const passed = ['authorization', 'content-type', 'x-amz-date', 'x-amz-target'];
      const response = await fetch(endpoint, {
        method: 'POST',
        headers: passed.map((name) => [name, String(headers[name])]),
        body,
      });
      return {
        status: response.status,
        headers: { 'content-type': 'application/x-amz-json-1.0' },
        body: await response.text(),
      };
    },
    close() {
      server.closeAllConnections();
      return new Promise((resolve) => server.close(() => resolve()));
    },
  };
}
