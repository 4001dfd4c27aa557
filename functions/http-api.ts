// Puts a web handler behind an HTTP API, with payload format 2.0.
import middy from '@middy/core';
import type { APIGatewayProxyEventV2, APIGatewayProxyStructuredResultV2, Context } from 'aws-lambda';
import { MAX_BODY_BYTES, type WebHandler } from '../lib/web/exchange.js';
import { logRequestId } from './logging.js';

export type HttpApiHandler = (
  event: APIGatewayProxyEventV2,
  context: Context,
) => Promise<APIGatewayProxyStructuredResultV2>;

export const behindHttpApi = (handle: WebHandler): HttpApiHandler =>
  middy<APIGatewayProxyEventV2, APIGatewayProxyStructuredResultV2>()
    .use(logRequestId())
    .handler(async ({ requestContext, rawPath, rawQueryString, headers, cookies, body = '', isBase64Encoded }) => {
      const response = await handle({
        method: requestContext.http.method,
        origin: `https://${requestContext.domainName}`,
        path: rawPath,
        query: new URLSearchParams(rawQueryString),
        headers: { ...headers, cookie: cookies?.join('; ') },
        body: Buffer.from(body, isBase64Encoded ? 'base64' : 'utf8').toString('utf8', 0, MAX_BODY_BYTES),
      });
      const { 'set-cookie': cookie, ...others } = response.headers;
      return {
        statusCode: response.status,
        headers: others,
        ...(cookie && { cookies: [cookie] }),
        body: Buffer.from(response.body).toString('base64'),
        isBase64Encoded: true,
      };
    });
