/** The user's config file. The bundler resolves this import. */
declare module 'warden:config' {
  const definition: unknown;
  export default definition;
}
