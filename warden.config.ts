import { defineWarden, http } from 'cdk-warden';

export default defineWarden({
  name: 'warden',
  interval: '1m',
  topics: {
    // To hear of outages, subscribe: ops: { email: ['you@example.com'], sms: ['+15555550100'] }
    ops: {},
  },
  watchers: [http({ name: 'site', url: 'https://example.com', timeout: '10s', expect: { status: 200 } })],
});
