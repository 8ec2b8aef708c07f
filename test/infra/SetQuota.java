import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.common.quota.ClientQuotaAlteration;
import org.apache.kafka.common.quota.ClientQuotaEntity;

/** Arguments: the broker, the bytes a second that a client may write and read, and the client ids. */
public class SetQuota {
  public static void main(String[] args) throws Exception {
    var rate = Double.valueOf(args[1]);
    var limits = List.of(
        new ClientQuotaAlteration.Op("producer_byte_rate", rate),
        new ClientQuotaAlteration.Op("consumer_byte_rate", rate));
    try (var admin = Admin.create(Map.<String, Object>of("bootstrap.servers", args[0]))) {
      for (var id : List.of(args).subList(2, args.length)) {
        var client = new ClientQuotaEntity(Map.of(ClientQuotaEntity.CLIENT_ID, id));
        admin.alterClientQuotas(List.of(new ClientQuotaAlteration(client, limits))).all().get();
      }
    }
  }
}
