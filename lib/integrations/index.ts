// One line for each type of integration. All that these files export is public.
export * from './pagerduty.js';
export * from './sendgrid.js';
export * from './slack.js';
export * from './webhook.js';
