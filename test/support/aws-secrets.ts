import { ACCOUNT, type AwsService, jsonError } from './aws-service.js';

const json = (body: unknown) => ({
  status: 200,
  headers: { 'content-type': 'application/x-amz-json-1.1' },
  body: JSON.stringify(body),
});
const operation = (headers) => String(headers['x-amz-target']).split('.')[1];
const parameterArn = (name: string, region: string) =>
  name.startsWith('arn:') ? name : `arn:aws:ssm:${region}:${ACCOUNT}:parameter/${name.replace(/^\//, '')}`;

/** The read calls of SSM and Secrets Manager, over one map of values by name. */
export const secretServices = (values: Map<string, string>): Record<string, AwsService> => ({
  ssm: {
    error: jsonError,
    describe({ headers, body, region }) {
      const input = JSON.parse(body);
      const resources = input.Names.map((name) => parameterArn(name, region));
      return { action: `ssm:${operation(headers)}`, resources, input };
    },
    handle({ body, region }) {
      const { Names, WithDecryption } = JSON.parse(body);
      if (Names.length > 10) return jsonError(400, 'ValidationException', 'at most 10 names');
      return json({
        Parameters: Names.filter((name) => values.has(name)).map((Name) => ({
          Name,
          ARN: parameterArn(Name, region),
          Value: WithDecryption ? values.get(Name) : 'ciphertext',
        })),
        InvalidParameters: Names.filter((name) => !values.has(name)),
      });
    },
  },
  secretsmanager: {
    error: jsonError,
    describe({ headers, body, region }) {
      const input = JSON.parse(body);
      const id = input.SecretId;
      const arn = id.startsWith('arn:') ? id : `arn:aws:secretsmanager:${region}:${ACCOUNT}:secret:${id}-a1B2c3`;
      return { action: `secretsmanager:${operation(headers)}`, resources: [arn], input };
    },
    handle({ body }) {
      const { SecretId } = JSON.parse(body);
      if (!values.has(SecretId)) return jsonError(400, 'ResourceNotFoundException', 'no such secret');
      return json({ Name: SecretId, SecretString: values.get(SecretId) });
    },
  },
});
