declare module '@authenio/xml-encryption/lib/oaep.js' {
  interface Options {
    oaepHash: string;
    mgf1Hash: string;
    oaepLabel?: Buffer;
  }
  const oaep: { privateDecryptOaep(pem: string | Buffer, ciphertext: Buffer, options: Options): Buffer };
  export default oaep;
}
