declare module '@authenio/xml-encryption/lib/oaep.js' {
  interface Options {
    oaepHash: string;
    mgf1Hash: string;
    oaepLabel?: Buffer;
  }
  type Operation = (pem: string | Buffer, bytes: Buffer, options: Options) => Buffer;
  const oaep: { privateDecryptOaep: Operation; publicEncryptOaep: Operation };
  export default oaep;
}
