/** Keeps every AWS client and the cdk CLI on this machine. Child processes inherit it. */
export const offlineEnv = {
  AWS_EC2_METADATA_DISABLED: 'true',
  CDK_DISABLE_CLI_TELEMETRY: 'true',
  AWS_ACCESS_KEY_ID: 'test',
  AWS_SECRET_ACCESS_KEY: 'test',
  AWS_REGION: 'us-east-1',
  // Nothing listens here, so a client that a test forgot to point at its own server fails at once.
  AWS_ENDPOINT_URL: 'http://127.0.0.1:9',
};

for (const name of Object.keys(process.env)) {
  if (name.startsWith('AWS_')) delete process.env[name];
}
Object.assign(process.env, offlineEnv);
