// Finds a Warden through its stack's outputs.
import { DescribeStacksCommand } from '@aws-sdk/client-cloudformation';
import type { Aws } from './aws.js';
import { AwsError, codeOf } from './faults.js';

export interface Deployed {
  aws: Aws;
  stack: string;
  /** CloudFormation's, such as `UPDATE_COMPLETE`. */
  stackStatus: string;
  functionName: string;
  logGroup: string | undefined;
  /** ARNs by the topics' names in the config. */
  topics: Map<string, string>;
  /** Whether a logical id is that of this Warden's child `id`, or of one whose id begins so. */
  owns(logicalId: string | undefined, id: string): boolean;
}

/** Inside an app's own stack, the CDK puts the construct's path before the key and a hash after it. */
const CHECKER = /^(.*)CheckerFunctionName(?:[0-9A-F]{8})?$/;

/** `target` is a stack's name or ARN. `NAME/ID` picks one of several Wardens by its construct id. */
export async function findDeployed(aws: Aws, target: string): Promise<Deployed> {
  const [, stack = target, id] = /^([A-Za-z][A-Za-z0-9-]*)\/(.+)$/.exec(target) ?? [];
  const { Stacks: [found] = [] } = await aws
    .ask('cloudformation:DescribeStacks', () =>
      aws.cloudFormation.send(new DescribeStacksCommand({ StackName: stack })),
    )
    .catch((error) => (codeOf(error) === 'ValidationError' ? { Stacks: [] } : Promise.reject(error)));
  if (!found) {
    throw new AwsError(
      `There is no stack "${stack}" in ${aws.region}. Run \`npx cdk deploy\`, or say where it is with --stack, --region or --profile.`,
    );
  }

  const { Outputs: outputs = [], StackStatus: stackStatus = '' } = found;
  const wardens = outputs.flatMap(({ OutputKey = '', OutputValue: functionName = '' }) => {
    const prefix = CHECKER.exec(OutputKey)?.[1];
    // `WardenStack` gives this key no prefix, though the ids of its other parts have one.
    return prefix === undefined ? [] : { prefix: prefix || 'Warden', isPlain: !prefix, functionName };
  });
  if (wardens.length === 0) {
    const fix = stackStatus.endsWith('_IN_PROGRESS')
      ? 'Wait for the deployment to end.'
      : "Run `npx cdk deploy`, or name the Warden's stack with --stack.";
    throw new AwsError(`The stack "${stack}" (${stackStatus}) has no output CheckerFunctionName. ${fix}`);
  }
  const [warden, another] = wardens.filter(({ prefix }) => !id || prefix === id.replace(/[^A-Za-z0-9]/g, ''));
  if (!warden || another) {
    const choices = wardens.map(({ prefix }) => `--stack ${found.StackName}/${prefix}`).join(' or ');
    throw new AwsError(`The stack "${stack}" holds ${id ? `no Warden "${id}"` : 'several Wardens'}. Use ${choices}.`);
  }

  const owns: Deployed['owns'] = (logicalId = '', child) =>
    logicalId.startsWith(warden.prefix + child) || (warden.isPlain && logicalId.startsWith(child));
  const topics = outputs.flatMap(({ OutputKey, OutputValue = '', Description = '' }) => {
    const name = /^The topic "(.*)"$/.exec(Description)?.[1];
    return name !== undefined && owns(OutputKey, 'TopicArn') ? [[name, OutputValue] as const] : [];
  });
  return {
    aws,
    stack: found.StackName ?? stack,
    stackStatus,
    functionName: warden.functionName,
    logGroup: outputs.find(({ OutputKey }) => owns(OutputKey, 'LogGroupName'))?.OutputValue,
    topics: new Map(topics),
    owns,
  };
}
