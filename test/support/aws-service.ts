// The contract between the loopback AWS front and the services behind it.
import type { IncomingHttpHeaders } from 'node:http';

export const ACCOUNT = '123456789012';
export const REGION = 'us-east-1';

export interface AwsRequest {
  method: string;
  path: string;
  headers: IncomingHttpHeaders;
  body: string;
  /** The region that the request was signed for. */
  region: string;
}

export interface AwsResponse {
  status: number;
  headers: Record<string, string>;
  body: string;
}

export interface AwsService {
  /** What IAM would be asked, and the request's parameters. */
  describe(request: AwsRequest): { action: string; resources: string[]; input: Record<string, unknown> };
  handle(request: AwsRequest): AwsResponse | Promise<AwsResponse>;
  /** An error in the service's own wire format. */
  error(status: number, code: string, message: string): AwsResponse;
}

export const jsonError = (status: number, code: string, message: string): AwsResponse => ({
  status,
  headers: { 'content-type': 'application/x-amz-json-1.0', 'x-amzn-errortype': code },
  body: JSON.stringify({ __type: code, message }),
});
